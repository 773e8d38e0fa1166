"""`diffuse = "fast"`: the furnished room's radiosity, solved once, and what the people of one block make of it.

Once for a room:   mesh → radiosity, with `hits` to say where a ray lands.
In each block:     shadows and lines (and clothes) → balance;  views → gathering.

Once-reflected light is kept on *patches* of about 0.3 m, and later light on *zones* of about 0.6 m. What people take
from further reflections is spread between *regions* of about 2.5 m. `model.py` joins the steps. Nothing is fitted.
"""
