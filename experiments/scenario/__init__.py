"""Keys, scenario files, the names of blocks and users' own code."""

from .user_code import refuse_hidden_packages

refuse_hidden_packages()  # Before the catalogue imports them.
