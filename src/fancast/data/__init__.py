"""Tables checked on entry, calendars, and the arrays that models are given."""
