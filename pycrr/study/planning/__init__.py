"""How precise a study will be, before its data are collected."""
