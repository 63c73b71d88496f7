"""The minio client, held to the host that the URL names."""

from urllib.parse import SplitResult

import urllib3
from minio import Minio
from minio.credentials.providers import Provider

from mailrig_runtime.blobs.address import Address


class Client(Minio):
    def __init__(self, address: Address, credentials: Provider, http: urllib3.PoolManager) -> None:
        # Shown an AWS host, it builds one of its own, and for some forms one that does not exist.
        super().__init__("s3.invalid", credentials=credentials, region=address.region, http_client=http)
        self._base_url._url = SplitResult(address.scheme, address.server, "", "", "")
        self._base_url.virtual_style_flag = address.wants_bucket_in_host
        self._address = address

    def url_of_keys(self) -> SplitResult:
        """What a key is added to. It has the bucket's name in the host or in the path, and the prefix."""
        address = self._address
        sample = self._base_url.build(
            method="PUT",
            region=address.region,
            bucket_name=address.bucket,
            object_name=f"{address.prefix}key",
        )
        return sample._replace(path=sample.path.removesuffix("key"))
