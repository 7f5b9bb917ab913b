"""Notes on figures of a car that can hardly be meant, as when N/mm was taken for N/m.

They are heuristics, and change no verdict. Their ranges leave room for anything from a laboratory rig to a
mining truck, as a note that is often wrong is not read.
"""
