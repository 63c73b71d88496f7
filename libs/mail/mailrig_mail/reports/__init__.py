"""Reads what comes back for a send: bounces, delay warnings and complaints."""
