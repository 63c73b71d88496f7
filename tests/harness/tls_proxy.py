"""Puts TLS before a server of a test's own that has none."""

import asyncio
import ssl
import threading
from contextlib import contextmanager, suppress


@contextmanager
def tls_before(connect, certificate, key):
    """`connect` opens a stream to the server. Yields the port that speaks TLS."""
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(certificate, key)

    async def pipe(reader, writer):
        with suppress(OSError):
            while data := await reader.read(1 << 16):
                writer.write(data)
                await writer.drain()
        writer.transport.abort()

    async def join(reader, writer):
        with suppress(OSError, asyncio.CancelledError):
            their_reader, their_writer = await connect()
            await asyncio.gather(pipe(reader, their_writer), pipe(their_reader, writer))
        writer.transport.abort()

    with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:
        loop = runner.get_loop()
        server = runner.run(asyncio.start_server(join, "127.0.0.1", 0, ssl=context))
        (thread := threading.Thread(target=loop.run_forever)).start()
        try:
            yield server.sockets[0].getsockname()[1]
        finally:
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            server.close()
