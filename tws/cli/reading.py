"""A look at an account's records, whether or not its engine is running."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, closing
from pathlib import Path
from tempfile import TemporaryDirectory

from tws.cli.finding import remote_desk, state_folder
from tws.cli.streams import warn
from tws.desk.connection.link import Unreachable, as_failure
from tws.desk.desk import Desk
from tws.desk.trader import Trader
from tws.files.database import copy_database
from tws.files.folder import usual_folders
from tws.model.reasons import Refusal, StorageFailure


@asynccontextmanager
async def reader(
    name: str, url: str | None, state: Path | None, account: str | None
) -> AsyncIterator[Trader]:
    try:
        async with _desk(name, url, state) as desk:
            yield await desk.trader(account or desk.default_account)
    except Refusal as refusal:
        raise as_failure(refusal) from None


@asynccontextmanager
async def _desk(name: str, url: str | None, state: Path | None) -> AsyncIterator[Desk]:
    async with AsyncExitStack() as stack:
        try:
            desk = await stack.enter_async_context(
                remote_desk(name, url, state_folder(state, url), holds_stops=False)
            )
        except Unreachable:
            folders = [state] if state else usual_folders()
            stored = [folder for folder in folders if (folder / "engine.db").exists()]
            if url or not stored:
                raise
            folder, *others = stored
            if others:
                choices = " or ".join(f'--state "{other}"' for other in others)
                warn(f"this is the market in {folder}. For another, give {choices}")
            desk = await stack.enter_async_context(_desk_on_stored(name, folder))
        yield desk


@asynccontextmanager
async def _desk_on_stored(name: str, folder: Path) -> AsyncIterator[Desk]:
    """An engine of our own, on a copy of the stored data, so that looking can change nothing."""
    from tws.cli.private import PrivateLink
    from tws.engine.assembly import EngineOptions

    # Windows cannot delete a copy that failed to load, and so is still open. That must not hide the cause.
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        original, copy = folder / "engine.db", Path(scratch) / "engine.db"
        copy_database(original, copy)
        try:
            link = PrivateLink(EngineOptions(database=copy))
        except StorageFailure as failure:
            raise StorageFailure(str(failure).replace(str(copy), str(original))) from failure
        with closing(link.sequencer.core.store):  # even if the desk fails to open
            async with Desk(link, name=name, database=folder / "desk.db", holds_stops=False) as desk:
                yield desk
