"""The exports of metabolic carts, and any table with their columns. None gives a beat."""
