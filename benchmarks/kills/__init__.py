"""Kills commands at random points and fills their disk, and sees that nothing is lost. For Linux."""
