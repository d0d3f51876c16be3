"""A flight plan's route as points: from a list, a filed route's text, or a plan's file."""
