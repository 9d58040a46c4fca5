"""A model of how each week's counts are shared among age groups, in which a roll-out can be told from a lockdown.

A lockdown protects all ages at once, and a vaccine protects them in the order in which they get it. `weeks` prepares
the data without PyMC, and `builder` makes the ``pm.Model``.
"""
