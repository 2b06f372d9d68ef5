"""QuickFIX as a filter: `python -m tests.fix.initiator SETTINGS TOKEN`.

Each line of input, such as `35=D|11=a`, is sent. What QuickFIX accepts from the engine is printed, and
so is any reject that it sends back.
"""

# ruff: noqa: N802, N815 - QuickFIX names the callbacks

import os
import sys

import quickfix

from tests.fix.messages import SOH, fields_of


def show(message):
    print(message.toString().replace(SOH, "|"), flush=True)


def kind_of(message):
    return message.getHeader().getField(35)


class Filter(quickfix.Application):
    def onCreate(self, session):
        self.session = quickfix.SessionID("FIX.4.2", "mm", "ATS")

    def onLogon(self, session):
        print("35=A", flush=True)

    def toAdmin(self, message, session):
        if kind_of(message) == "A":
            message.setField(95, str(len(sys.argv[2])))
            message.setField(96, sys.argv[2])
            if message.getHeader().getField(34) == "1":
                message.setField(141, "Y")
        elif kind_of(message) == "3":
            show(message)

    def fromAdmin(self, message, session):
        if kind_of(message) in ("3", "5"):
            show(message)

    def fromApp(self, message, session):
        show(message)

    def _ignore(self, *_):
        pass

    onLogout = toApp = _ignore


def main():
    application, settings = Filter(), quickfix.SessionSettings(sys.argv[1])
    store = quickfix.FileStoreFactory(settings)
    initiator = quickfix.SocketInitiator(application, store, settings)
    initiator.start()
    for line in sys.stdin:
        message = quickfix.Message()
        for tag, value in fields_of(line.strip(), "|"):
            (message.getHeader() if tag == 35 else message).setField(tag, value)
        quickfix.Session.sendToTarget(message, application.session)
    os._exit(0)  # its thread can crash an interpreter that shuts down around it


if __name__ == "__main__":
    main()
