# Plan only.
name: none
