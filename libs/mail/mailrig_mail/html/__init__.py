"""Reads a mail's HTML as a stream of tokens: no tree is built, so the cost is linear in any shape.

Nothing of the source reaches the output unless it is written anew from an allow-list, with every
other "<" escaped. Safety therefore does not rest on tokenizing exactly as a browser would.
"""
