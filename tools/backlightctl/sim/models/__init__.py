"""Chips as their datasheets describe them. They share no table with the drivers."""
