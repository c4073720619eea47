"""Visit victims and end in a gate: which of them, in what order, and by what chain of curves."""
