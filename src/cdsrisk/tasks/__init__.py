"""Thin Prefect tasks: load, call one function, hand on."""
