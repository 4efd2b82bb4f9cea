"""The suite: a package a format, and a pytest module a group of clauses."""
