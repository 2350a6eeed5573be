"""The participants of orders.lt, on its generated endpoints. Prints the log of two sessions.

First write the endpoints beside this file:

    chorister generate examples/running/orders.lt --to python > examples/running/orders.py
"""

import asyncio
import sys

from orders import (
    BankEnd,
    BuyerAwaitsShippedOrRefused,
    BuyerEnd,
    Idle,
    Open,
    QueueTransport,
    Recorder,
    ShopAwaitsPaidOrDeclined,
    ShopEnd,
    Shopping,
)


async def buyer(state: Shopping, wishes: dict[str, int]) -> BuyerEnd:
    for item, cents in wishes.items():
        waiting = await state.send_order(item, cents)
        match await waiting.receive():
            case BuyerAwaitsShippedOrRefused.GotShipped(_, end):
                return end
            case BuyerAwaitsShippedOrRefused.GotRefused(again):
                state = again
    return await state.send_leave()


async def shop(state: Open) -> ShopEnd:
    match await state.receive():
        case Open.GotLeave(end):
            return end
        case Open.GotOrder(_, cents, billing):
            waiting = await billing.send_charge(cents)
            match await waiting.receive():
                case ShopAwaitsPaidOrDeclined.GotPaid(shipping):
                    return await shipping.send_shipped(parcel=17)
                case ShopAwaitsPaidOrDeclined.GotDeclined(refusing):
                    return await shop(await refusing.send_refused())


async def bank(state: Idle) -> BankEnd:
    match await state.receive():
        case Idle.GotCharge(cents, deciding):
            answer = deciding.send_paid if cents <= 5_000 else deciding.send_declined
            return await bank(await answer())
        case Idle.NoMore(end):
            return end


async def main() -> None:
    sessions = {"ann": {"book": 1_200}, "bob": {"piano": 900_000, "flute": 4_000}}
    for name, wishes in sessions.items():
        queues = QueueTransport()
        transport = Recorder(queues, sys.stdout, name)
        await queues.run(
            buyer(Shopping(transport), wishes), shop(Open(transport)), bank(Idle(transport))
        )


if __name__ == "__main__":
    asyncio.run(main())
