"""Right-tailed unit-root tests: is the price explosive, and since when?"""
