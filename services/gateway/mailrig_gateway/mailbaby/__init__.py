"""MailBaby's API, under `/mail`. An order is a sending account."""
