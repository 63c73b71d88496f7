"""The words in which mail servers give their reasons."""

from mailrig_mail.reports.phrases import phrases

_WHO = r"(?:user(?: ?name| ?id)?|recipient|mail ?box|account|address(?:ee)?|alias|e-?mail|rcpt|local.part)s?"
_WHERE = r"(?:domain|host)(?: ?name)?"

# About us. These borrow the words for a dead address, as in "Sender address rejected: User unknown".
SENDER = phrases(r"""
    \bsender(?:'s)?(?: e-?mail)?(?: address| domain| ip)?:? (?:is |was |has been )?(?:rejected|refused|denied)
    \bsender(?:'s)?(?: address| domain)? (?:is )?(?:unknown|invalid|blocked|not (?:allowed|found|authori))
    \b(?:sender(?:'s)?|sending|from|originating) (?:address|domain|mailbox|account)~(?:exist|resolv|invalid)
    \bfrom (?:address|domain)(?: is| was)? (?:not (?:found|known|recogni)|unknown)
    \b(?:sender|sending) (?:address|domain|account)~(?:not found|null mx|disabled|suspended|no mx)
    \b(?:invalid|unknown|bad|unroutable|unrouteable|unverified|no such) (?:envelope )?(?:sender|from|helo)
    sender verif|verify sender|domain of (?:the )?sender|rejected (?:the )?sender|sender was rejected
    (?:reply to|after|after pipelined) (?:mail from|helo|ehlo)|mail from (?:address|domain)
    (?:helo|ehlo) command rejected|client host~(?:rejected|blocked)
    reverse (?:dns|host|lookup)|\brdns\b|\bptr\b
    \byour (?:account|domain|ip|server)~(?:disabled|suspended|blocked|not exist|not found)
    \b(?:spf|dkim|dmarc|ip address)\b~(?:not found|unknown|invalid|not exist)
    (?:invalid|unknown|bad) (?:ip|dkim)\b
    \b(?:from|reply-to|sender):? header|return.path
    (?:sending|submission|relay|hourly|daily) (?:quota|limit)
""")

# About our account at the server that we send through: what it may send as, how much, and whether at all.
ACCOUNT = phrases(r"""
    sendasdenied|(?:allowed|permissions?|permitted) to send as\b|storedrv submission|not owned by user
    bad outbound sender|sender throttled|tenant has exceeded|not accepted from this tenant
    verified sender identity|address is not verified|identities failed the check|sending (?:is )?paused
    (?:daily|hourly) (?:user |smtp )?(?:sending|relay|message) (?:quota|limit)|limit for sending mail
    maximum (?:credits|sending rate) exceeded|exceeded the max (?:emails|defers)
    outgoing (?:e-?)?mail~(?:suspended|disabled)|sandbox subdomains|is not allowed to send:
""")

# Where a relay uses these with no status of a recipient, "disabled" or "unknown" may be said of us.
LOGIN = phrases(r"""
    \baccount\b|\blog-?in\b|\bsasl\b|authenticat|credential|password|\bsender\b|\bsending\b|\boutbound\b
    \byou have\b|\byour (?:user|mail ?box|address|e-?mail|domain|quota|plan)|\bclient\b
    \buser\b~(?:suspended|disabled|deactivated|expired|frozen)
""")

MAILBOX = phrases(r"""
    mail ?box|inbox|mail ?folder|maildir|\b(?:user|recipient) (?:is |has )?(?:over|exceeded|out of)
    postfach|bo[iî]te|buz[oó]n|casella|caixa|postvak|skrzynka|ящик|メールボックス|邮箱|信箱
""")

TOO_MANY = phrases(r"""
    too many (?:recipients|rcpts?)\b|recipients? (?:count|limit) (?:is |was )?(?:exceed|reached)
    max(?:imum)? (?:number of )?recipients|(?:separate|another|new) transaction|domains per transaction
""")

RELAY = phrases(r"""
    \brelay(?:ing)?(?: access| attempt| mail)?(?: is)? (?:denied|prohibited|refused|rejected|disallowed)
    \brelay(?:ing)?\b~not (?:permitted|allowed)|\bno relay(?:ing)?\b(?! recipient)
    (?:unable to|not|n't|(?:permitted|allowed|authori[sz]ed) to) relay\b|not (?:an open|a) relay
    (?<!dkim )(?<!spf )(?<!dmarc )\bauth(?:entication)? (?:is )?(?:required|needed)
    must (?:be )?authenticate|(?:please|need to) authenticate|requires (?:smtp )?authentication
    (?:client|user)~not authenticated|must issue (?:a )?starttls|(?:tls|encryption) (?:is )?required
    allowed rcpthosts|not a gateway
""")

FULL = phrases(r"""
    (?:mail ?box|inbox|mail ?folder|maildir|disk|account|storage|quota)\b~\bfull\b(?! name| address)
    \bfull mail ?box|mailboxfull|over ?(?:the |its |their |disk )?quota|over the allowed quota
    quota~(?:exceed|reached|violation)|(?:exceed|overdrawn)~(?:quota|storage)|quotaexceeded
    (?:mail ?box|storage) (?:size |space )?(?:limit )?(?:has been |is |would be )?exceed
    (?:out of|insufficient|not enough|no) (?:system |disk |free |mailbox )?(?:storage|space)\b
    too many messages in (?:the|this) mailbox|mailbox (?:has )?exceed
    postfach~voll|speicherplatz|kontingent|bo[iî]te~pleine|quota dépassé|buz[oó]n~lleno|cuota
    casella~piena|caixa~cheia|(?:mailbox|postvak) (?:is )?vol\b|skrzynka~pełna|переполнен|ящик~заполнен
    メールボックス~(?:いっぱい|一杯)|容量~(?:超|オーバー|不足)|邮箱~已满|信箱~已滿|空间不足|용량~초과
""")

DEAD = phrases(rf"""
    \b(?:unknown|invalid|illegal|bad|non-?exist[ae]nt|inactive|disabled|unroute?able) (?:\w+ ){{0,2}}{_WHO}\b
    \b{_WHO}\b~\b(?:unknown(?! error| reason)|not known|not found|unrecogni[sz]ed|not recogni[sz]ed)
    \b{_WHO}\b~(?:(?:n't|not) (?:be )?found|(?:n't|not) exist|no longer exist)
    not listed in~(?:directory|address book)
    \b{_WHO}\b~\b(?:disabled|deactivated|inactive|closed(?! the conn)|discontinued|deleted|terminated)\b
    \b{_WHO}\b(?: \w+){{0,3}} (?:suspended|expired|cancell?ed|retired|invalid|not valid|not active|frozen)
    \b{_WHO}\b~no longer (?:active|valid|available|in use|in service|on |here|accept)
    \bno (?:such|valid) (?:\w+ )?(?:{_WHO}|person|{_WHERE})|not a (?:valid|known) (?:\w+ )?{_WHO}
    \bno (?:mail ?box|user|account) (?:here|found|by|with|for|named)|not our customer|user has moved
    (?:n't|not) have an? ~account|recip(?:ient)?notfound|nosuchuser|user_?unknown|user_not_found
    (?:n't|not|unable to) (?:find|locate) (?:the |any |a )?(?:{_WHO}|{_WHERE}|mail exchanger)
    \b{_WHERE}\b~(?:unknown(?! error)|(?:n't|not) (?:be )?found|(?:n't|not) exist)|nxdomain
    \b(?:unknown|non-?existent|invalid|unroute?able) (?:mail |recipient )?{_WHERE}
    null mx|no mx\b|(?:domain|host)~(?:does not|doesn't) accept (?:e-?)?mail|accepts no mail
    name or service not known|mx records point to non-existent|^(?:[\d. #-]+ )?(?:does not exist|unknown$)
    (?:benutzer|empfänger|adresse|postfach)~(?:unbekannt|nicht gefunden|existiert nicht|nicht vorhanden)
    unbekannte[rs]? (?:benutzer|empfänger|adresse)
    (?:utilisateur|destinataire|adresse|compte)~(?:inconnu|introuvable|n'existe pas|invalide|inexistant)
    (?:usuario|usuário|destinat[aá]rio|direcci[oó]n|endereço|cuenta)~(?:descon[oh]|n(?:o|ão) existe|inexist)
    (?:direcci[oó]n|endereço)~n(?:o|ão) (?:se |foi )?(?:ha )?encontr|no se ha encontrado la dirección
    (?:utente|destinatario|indirizzo|casella)~(?:sconosciut|inesistente|non esiste|non trovat)
    (?:gebruiker|adres|ontvanger)~(?:onbekend|bestaat niet|niet gevonden)|onbekende (?:gebruiker|ontvanger)
    nie istnieje|nieznany (?:użytkownik|adres)|okänd (?:användare|mottagare)
    не существует|(?:пользователь|адрес|ящик)~(?:не найден|заблокирован|удал[её]н)|нет такого
    (?:ユーザー?|宛先|あて先|アドレス|アカウント)~(?:不明|存在しません|存在しない|見つかりません|見つからな)
    (?:用户|用戶|收件人|地址|邮箱|账号|帳號)~不存在|존재하지 않
""")

POLICY = phrases(r"""
    spam|\bjunk\b|unsolicited|\bu[bc]e\b|\bbulk\b|phish|virus|malware|infected|reputation|\babuse\b
    (?:black|block|deny|gr[ae]y|white|allow) ?-?list|\b(?:dns|r|s|x|sur|uri)bl\b|\blisted (?:at|in|on|by)\b
    \bblock(?:ed|ing)?\b|\bbanned\b|\bpolic(?:y|ies)\b|\bspf\b|\bdkim\b|\bdmarc\b|unauthenticated
    \bcontent\b(?!-)|attachment|\bfilter|security|prohibited|forbidden|access denied
    administrative prohibition
    not (?:allowed|permitted|authori[sz]ed)|unauthori[sz]ed|permission to|restricted|dynamic (?:ip|address)
    too (?:large|big|long for|many (?!hops)|fast|quickly|much)
    (?:message|mail) (?:size|length)|size (?:limit|exceed)
    exceeds~(?:size|limit)|\brate\b|ratelimit|throttl|frequency|limit exceeded|rfc ?[25]\d22
    zu groß|richtlinie|trop (?:gros|volumineux)|demasiado grande|bloquead|bloqué|blockiert
    спам|политик|迷惑メール|拒否|サイズ|垃圾邮件|스팸
""")

# Said of dead addresses, but also of anything else that a server will not explain.
PERHAPS_DEAD = phrases(rf"""
    \b{_WHO}\b~(?:unavailable|not available|rejected)|user not local|not a local
""")

# Cisco's appliances put this before any refusal that they pass on. The others are about the session.
NOT_A_REASON = phrases(r"""
    unknown address error|connection (?:was )?closed|closed connection|(?:host|from) unknown ?\[
""")
