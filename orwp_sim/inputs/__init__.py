"""Reading files as people save them: encodings, compression, separators and decimal commas."""
