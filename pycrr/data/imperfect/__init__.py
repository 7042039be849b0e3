"""Lists with missed links, false links or erroneous records, and their corrected table."""
