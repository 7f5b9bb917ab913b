"""Roads: named shapes, random ones, the track under each wheel, and how rough one is."""
