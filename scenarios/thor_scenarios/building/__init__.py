"""From a recipe to a scenario.

A build surveys the files of each product, which makes a ``Feed`` that knows its times but holds no weather;
lays the feeds on one timeline; and then has each write its steps, a few files at a time.
"""
