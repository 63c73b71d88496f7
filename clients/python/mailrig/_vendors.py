"""The variables by which the SDKs of Resend and SES are pointed at an instance."""


def vendor_variables(url: str) -> dict[str, str]:
    """No credentials, and no `AWS_ENDPOINT_URL`, which would redirect every other AWS service too."""
    url = url.rstrip("/")
    return {
        "RESEND_BASE_URL": f"{url}/resend",
        "RESEND_API_URL": f"{url}/resend",
        "AWS_ENDPOINT_URL_SES": f"{url}/ses",
        "AWS_ENDPOINT_URL_SESV2": f"{url}/ses",
    }
