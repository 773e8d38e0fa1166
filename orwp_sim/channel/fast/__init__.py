"""`diffuse = "fast"`: the furnished room's radiosity, solved once, and what the people of one block make of it.

Once for a room:   mesh → radiosity, with `hits` to say where a ray lands.
In each block:     shadows and lines (and clothes) → balance;  views → gathering.

`model.py` joins them, and docs/model.md has the derivation. Nothing here is fitted.
"""
