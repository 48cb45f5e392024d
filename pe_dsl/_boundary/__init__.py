"""Converts values between their Python form and the form in which an engine holds them.

`crossing` has the conversions, `decoding` and `folds` extend them to encoded data, and `results`
has the classes of that data. `traffic` predicts from the types which conversions a term can need.
"""
