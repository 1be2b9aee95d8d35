"""A synthetic scenario: a squall line crosses Texas, with every product of the Thor specification."""
