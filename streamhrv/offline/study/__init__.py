"""Many recordings of many people: who and when each is, and how each person has changed."""
