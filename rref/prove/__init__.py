"""Hold any Python file to an R script. The command is `rref prove`."""
