"""Gas exchange: peak values and the ventilatory thresholds, from what a metabolic cart measured."""
