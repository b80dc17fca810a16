"""Laws that hold for every input, tried on simulated hubs through the public calls alone.

`generator` makes a hub from a seed, `layouts` writes it as files, and `reference` scores it without
the product. A few cases of each law are quick and more are marked `slow`. HUBSCORE_LAW_DEPTH=10
asks for ten times as many slow ones.
"""
