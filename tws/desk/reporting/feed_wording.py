"""A live market's feed, in words."""

from tws.model.events import FeedState, FeedStatus


def describe_delay(status: FeedStatus) -> str:
    if status.quote_delay:
        return f"{status.quote_delay // 60} min late"
    return f"sales {status.sale_delay // 60} min late" if status.sale_delay else "real time"


def describe_feed(status: FeedStatus) -> str:
    if status.state is FeedState.CONNECTING:
        return f"connecting to the {status.feed} feed"
    if status.is_lost:
        return (
            f"the {status.feed} feed is {status.state}: {status.why}. Nothing fills or fires until it is back"
        )
    left_out = f"; your plan has no room for {', '.join(status.left_out)}" if status.left_out else ""
    late = f". {describe_late_sales(status)}" if status.sale_delay else ""
    return f"the {status.feed} feed is live ({describe_delay(status)}){left_out}{late}"


def describe_late_sales(status: FeedStatus) -> str:
    minutes = status.sale_delay // 60
    return f"No sale can fill an order or fire a stop until {minutes} minutes after it is placed or changed"
