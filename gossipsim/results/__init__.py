"""The results folder: what is stored for each trial, and the tables and findings made from it."""
