import base64
import hmac

import pytest

from seisync.errors import SeisyncError
from seisync.orchestration.webhook_calls import check_webhook, send_test
from seisync.workspace.operations import Webhook


def test_address_and_signing_secret_may_both_be_in_connections(robot):
    webhook = Webhook(format="dingtalk", connection="address", secret_connection="signing")
    passwords = {"address": robot.url, "signing": "SECabc"}
    check_webhook(webhook, passwords.get)
    assert robot.calls == []
    send_test(webhook, passwords.get)
    signed = f"{robot.calls[0].query['timestamp']}\nSECabc".encode()
    assert base64.b64decode(robot.calls[0].query["sign"]) == hmac.digest(b"SECabc", signed, "sha256")
    robot.answers += [(200, {"errcode": -1})]
    with pytest.raises(SeisyncError, match="busy"):
        send_test(webhook, passwords.get)


@pytest.mark.parametrize(
    ("settings", "remedy"),
    [
        ({"url": "https://oapi.dingtalk.com/robot/send?access_token=a"}, 'Set format = "dingtalk"'),
        ({"url": "https://qyapi.weixin.qq.com/cgi-bin/webhook/send", "format": "wecom"}, "lacks key="),
        ({"url": "http://127.0.0.1/", "format": "dingtalk", "secret_connection": "a"}, "the connection a"),
    ],
)
def test_settings_are_checked_without_a_call(settings, remedy):
    with pytest.raises(SeisyncError, match=remedy) as raised:
        check_webhook(Webhook(**settings))
    assert "请" in raised.value.args[0].in_language("zh")
