"""Named series and their stored prices."""
