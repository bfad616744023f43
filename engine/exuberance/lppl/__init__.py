"""The log-periodic power law: does the price accelerate towards a critical time?"""
