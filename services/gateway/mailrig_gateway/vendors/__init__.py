"""The send routes of Resend, SES, SendGrid, Postmark and Mailgun. They catch mail, and never send it."""
