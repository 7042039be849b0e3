"""R's default generators, draw for draw, from the algorithms that R's help pages cite.

Each constant names its source. "R's choice" marks one that no publication gives: it is held only
by comparing draws with R's, which the tests do, and `rref doctor` for the R that is installed.
"""
