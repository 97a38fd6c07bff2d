"""Which methods to try, in what order, within what time."""
