"""Which mail clients support which features, by the tests of caniemail.com. LICENSE has its terms."""
