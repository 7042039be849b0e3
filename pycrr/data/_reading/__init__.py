"""The steps behind `pycrr.read`.

Bytes become rows of text (`files`, `text`, `workbooks`) or a table (`statistical`, `mark`).
`layout` finds the table among titles and notes, and `sources` sends it to the step for its shape.
`cross`, `histories`, `shapes` and `tallies` turn the rarer ones into the usual. `roles` and
`counting` decide what each column is, and `wide` or `linked` makes the capture patterns. `doubts`
checks the guess, and `totals` and `repeats` look for cases that are there twice.

What the cells show decides, and a column's name (`words`) only breaks a tie. Where a guess is
close, a step asks: it raises or logs a `Question`, from whose choices the message is made.
"""
