"""The words by which a notice in free text is told from other mail, and a warning from a failure."""

from mailrig_mail.reports.phrases import phrases

DAEMON = phrases(r"""
    mail(?:er)?[-_ .]?d(?:ae|e|ea)mon|post[-_ .]?master|mail[-_ .]?(?:delivery|administrator|system|server)
    \bdaemon\b|system administrator|microsoftexchange|internet mail delivery|\bmdaemon|post office|^<>$
""")

FAILURE_SUBJECT = phrases(r"""
    undeliver|non[- ]?deliver|returned (?:e-?)?mail|returned message
    mail (?:system error|failure|error|returned)
    (?:delivery|mail|message)~(?:fail|error|problem|rejected|bounce)|fail(?:ure|ed) (?:notice|deliver|mail)
    (?:not|n't) (?:be )?delivered|unable to deliver|delivery (?:status|notification|report)|error sending
    unzustellbar|nicht zu(?:ge)?stell|zustell~fehl|non remis|non distribu|échec~(?:remise|distribution)
    no se puede entregar|no entregado|não (?:é possível )?entreg|non recapitabile
    mancat[ao] (?:recapito|consegna)
    onbestelbaar|niet bezorgd|niedostarcz|olevererbar|не ?доставлен|не удается доставить
    配信不能|配信エラー|送信エラー|メールエラー|配信でき|退信|无法投递|未送达|無法傳遞|전송 실패
""")

# At the start of the subject. What follows is the original's, and may say anything.
REPLY_SUBJECT = phrases(r"""
    (?:re|aw|sv|fwd?|wg|tr|rv|read|not read|gelesen|lu|accepted|declined) ?:
""")
AUTO_REPLY_SUBJECT = phrases(r"""
    \W{0,3}(?:auto(?:matic|mated)?[- ]?(?:reply|response|answer)|auto:|out of (?:the )?office|vacation|away\b)
    abwesen|automatische antwort|réponse automatique|respuesta automática|risposta automatica
    resposta automática|automatisch antwoord|автоответ|автоматический ответ|自動(?:応答|返信)|自动回复
""")

FAILED = phrases(r"""
    undeliver|(?:not|n't|unable to|failed to) (?:be |been |able to )?(?:deliver|reach(?:ed)? the following)
    deliver(?:y|ies)\b~(?:fail|error|problem|aborted|unsuccessful)|(?:permanent|fatal) (?:error|failure)
    (?:address|recipient)(?:\(e?s\)|e?s)? failed|failed (?:recipient|address|permanently)|not be reached
    (?:message|mail)\b~(?:rejected|refused|bounced|blocked|was returned)|did not receive (?:this|a copy)
    (?:error|problem)s?~deliver|(?:not|n't) (?:be )?(?:send|sent)\b|could not be (?:found|accepted)
    nicht~zugestellt|unzustellbar|fehler bei der (?:nachrichten)?zustellung|zustellung~fehlgeschlagen
    pas (?:pu )?(?:être |été )?(?:remis|distribu|délivr)|échec de la (?:remise|distribution)
    no se (?:ha )?(?:pudo|podido|puede) entregar|no se ha entregado|não (?:foi|pôde)~entreg
    (?:impossibile|non è stato)~(?:recapita|consegna)|niet~(?:bezorgd|afgeleverd)|nie~dostarcz|inte levereras
    не~доставлен|не удалось~достав|(?:送信|配信|配送|お届け)~(?:できません|出来ません|失敗)|エラーのため
    无法(?:投递|送达|发送)|退信|投递失败|無法(?:傳遞|投遞)|전송~실패
""")

# No person, and no out-of-office message, writes like this.
MACHINE = phrases(r"""
    automatically by (?:the )?mail delivery|this is the (?:\S+ )?(?:program|mail system|mailer-daemon) at
    automatically generated delivery status|transcript of session|permanent fatal errors
    (?:following|these) (?:recipient|address)~(?:failed|not be)|was not delivered to:
    (?:deliver\w*|failed|reach)~(?:following|these) (?:recipient|address)
""")

DELAY_SUBJECT = phrases(r"""
    \bdelay|warning|deferred|still being retried|verzöger|retard|retras|ritard|vertraag|задерж|遅延|延迟
""")
DELAYED = phrases(r"""
    (?:only|just) a warning|warning (?:message )?only|(?:has been|is|was|being) delayed|delivery incomplete
    not yet been delivered|(?:n't|not) been delivered yet|(?:n't|not) (?:need|have) to re-?send
    will (?:be )?(?:retr(?:y|ied)|keep (?:on )?(?:re)?trying|continue (?:to )?(?:try|attempt)|try again)
    attempts will continue|still (?:being retried|trying|undelivered)|transient non-fatal|kept in the queue
    verzögert|weiter(?:hin)? versuch|weitere zustellversuche|retardée?\b|retrasad|ritardat|vertraagd
    задерж|再送を|再試行|遅延|延迟
""")
FINAL = phrases(r"""
    (?:is a|following) permanent|permanent (?:fatal|error|failure)|failed permanently|g(?:iven|iving|ave) up
    no (?:further|more) (?:delivery )?attempts|not (?:be retried|going to try again)
""")
EXPIRED = phrases(r"""
    retry time(?:out)?~(?:exceeded|reached)|(?:message|delivery time|queue|envelope)[ .]?(?:has )?expired
    in (?:the )?queue (?:for )?too long|too long in (?:the )?queue|maximum~(?:queue|retr|attempts)
    (?:failing|failed) for a long time
    after (?:[2-9]|\d\d+|several|multiple|many) (?:\w+ )?(?:attempts|tries|retries)
    deliver~(?:for|within|after) (?:the last )?\d+ (?:day|hour)|timed? ?out\b|connection refused
    (?:n't|not) (?:able to )?(?:establish|connect)|unable to connect|too many retries|no route to host
    retry (?:limit|count)|time limit|did not accept our requests to connect|deleted from (?:the )?queue
""")

DELIVERED = phrases(r"""
    successful(?:ly)? (?:mail )?(?:deliver|relay|sent)|(?:was|been|were) (?:delivered|relayed|read|displayed)
    (?:delivered|relayed) successfully|delivery~(?:is complete|succe(?:ss|ed))|\((?:success|relay|relayed)\)
    (?:^|: |<<< )250[ -]|erfolgreich (?:zugestellt|übermittelt)|delivered to mailbox
""")
NEGATED_DELIVERY = phrases(r"""
    (?:not|n't|never) (?:yet )?(?:be |been )?(?:successfully )?(?:delivered|relayed)|nicht erfolgreich
    unsuccessful|not successful
""")

CHALLENGE = phrases(r"""
    (?:verify|confirm|prove)~(?:human|real person|not a (?:robot|spammer))|captcha
    boxtrapper|spam ?arrest|boxbe
    (?:awaiting|pending|requires?) (?:your |sender |moderator )?(?:verification|confirmation|approval)
    challenge[-/ ]response
    (?:click|follow|visit|reply)~(?:to (?:be added|release|confirm|verify)|approved sender)
""")

# RFC 5429 section 2.2.1: Sieve's "reject" answers with a disposition notification.
SIEVE_REJECT = phrases("was automatically rejected")
