"""Prefect flows: the order of steps, fan-out and retries."""
