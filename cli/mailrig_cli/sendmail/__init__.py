"""`mailrig sendmail`, for PHP, cron and whatever else pipes its mail to a program."""
