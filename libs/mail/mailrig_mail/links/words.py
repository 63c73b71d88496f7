"""The words by which mail tells what a link is for. They add to the signs that need no language."""

import re
from itertools import groupby

from mailrig_contracts.patterns import regex


def _any_of(*lists: str) -> re.Pattern[str]:
    """Of lower-case stems, each a pattern that opens with a plain letter, with "_" for a space.

    One in an alphabet that spaces its words must start a word. They are grouped by their first
    letter, since `re` tries every alternative at every place.
    """
    branches = []
    for first, stems in groupby(sorted(" ".join(lists).split()), key=lambda stem: stem[0]):
        edge = r"(?<![^\W\d_].)" if first < "\u0590" else ""
        branches.append(f"{first}{edge}(?:{'|'.join(stem[1:].replace('_', '[ _-]?') for stem in stems)})")
    return regex("|".join(branches))


# What a reader is asked to do with an account, an invitation or an order.
ACTION = _any_of(
    r"""verif confirm activat reset sign_in log_in log_on magic accept invit join unlock approve authori[sz]
    authenticat validat recover set_up get_started complete continue finish claim download pay\b review
    password passwd view\b open\b track\b start\b
    bestätig aktivier zurücksetz passwort kennwort anmeld einlogg annehm einladung
    vérif activer réinitialis mot_de_passe connect connexion rejoin valider
    activar restablec contraseña inicia acept unirse ativar redefin senha entrar aceit
    conferm attiva reimpost accedi accett bevestig activeer wachtwoord inlogg
    bekräft bekræft bekreft aktiver återställ lösenord logga_in vahvist salasan kirjaudu
    potwierd aktyw zresetuj hasł zaloguj potvr ověř heslo přihl megerősít jelszó
    doğrula onayla şifre giriş konfirmasi xác_(?:nhận|minh|thực) đăng_nhập mật_khẩu
    подтвер підтверд активир сброс парол войти увійти принять επιβεβαί επαλήθευ
    אימות אשר تأكيد تفعيل تحقق تأیید पुष्टि सत्यापित ยืนยัน
    確認 認証 再設定 ログイン 登録 招待 有効化 确认 验证 驗證 激活 啟用 重置 重設 登录 登入 邀请
    인증 확인 재설정 로그인 초대 활성화"""
)
# How a sentence points at the link that follows it.
POINTING = _any_of(
    r"""click tap\b follow link\b url\b button below paste visit go_to here\b
    klick klik folgend cliqu lien suivant clic enlace siguiente abaixo seguente länk lenke linkki odkaz
    bağlantı tıkla tautan liên_kết ссылк перейд нажм посилан σύνδεσμ קישור رابط लिंक ลิงก์
    クリック リンク 下記 以下 点击 點擊 链接 連結 访问 클릭 링크 아래"""
)
_UNSUBSCRIBING = r"""
    unsub opt_out stop_(?:receiving|getting|these) no_longer_(?:wish|want) rather_not_(?:get|receive)
    do(?:n.t|_not)_(?:want|wish)_(?:to_(?:receive|get)|these)
    notification_(?:settings|pref) e_mail_(?:settings|pref) manage_(?:your_)?(?:notifications|emails|alerts)
    turn_off_(?:these|notif|email) mute\b
    abmeld abbestell austragen désabonn désinscri desabonn desinscri darse_de_baja darte_de_baja
    date_de_baja desuscri cancelar_(?:la_|a_|tu_|sua_)?(?:suscrip|subscri|inscri) descadastr disiscri
    annulla_(?:l.)?iscrizione afmeld uitschrijv avregistrer avsluta_prenum avmeld peruuta_tilaus wypisz
    rezygn odhlás leiratkoz dezabon abonelikten berhenti_berlangganan hủy_đăng_ký
    ne_plus_recevoir dejar_de_recibir no_(?:quieres|deseas?)_recibir não_(?:quer|deseja)_(?:mais_)?receber
    parar_de_receber non_(?:vuoi_più_)?ricevere nicht_mehr_erhalten keine_(?:weiteren_)?e_mails_mehr
    отпис отказаться_от відпис απεγγραφ הסרה إلغاء_الاشتراك
    配信停止 配信解除 購読解除 配信を停止 退订 退訂 取消订阅 取消訂閱 수신_거부 구독_취소 구독_해지"""
# The link is for someone who did not ask for the mail, or who says no.
_DISOWNING = r"""
    was(?:n.?t|_not)_(?:you|me)\b is(?:n.?t|_not)_(?:you|me)\b not_(?:you|me)\b not_(?:your|my)_account
    did(?:n.?t|_not)_(?:\w+ly_)?(?:request|ask|make|sign|creat|initiat|try|attempt|regist|chang|do\b|auth|log)
    did(?:n.?t|_not)_(?:expect|perform|order|place|mean|subscrib) have(?:n.?t|_not)_(?:request|ask|made)
    do(?:n.?t|_not)_recogni if_you_suspect by_mistake in_error unauthori[sz]ed
    nicht_(?:von_(?:ihnen|dir)|angefordert|selbst|veranlasst|sie\b|du\b)
    war(?:en|st)?_(?:ich|sie|du|das)_nicht das_nicht_war pas_(?:vous|moi|toi|à_l.origine|demandé|l.auteur)
    no_(?:fuiste|fui|fue_usted|has_sido|he_sido|solicit|has_solicit|ha_solicit|reconoc)
    não_(?:fui|foi_você|solicit|reconhec|pediu) non_(?:sei|sono)_stat non_hai_richiest
    niet_(?:zelf|aangevraagd) was_(?:jij|u|ik)_(?:dit_)?niet inte_(?:du|jag|var_du|begär)
    ikke_(?:deg|dig|var_d) nie_(?:ty|ja)\b siz_değil ben_değil bukan_(?:anda|saya) không_phải
    не_(?:вы|я|ви|запрашивали)\b
    心当たり(?:が|の)?(?:ない|無い|ありません) 覚え(?:が|の)ない 不是(?:您|你|我|本人) 非(?:您|你)?本人
    본인이_아 요청하지_않 제가_아"""
_DECLINING = r"""
    declin deny reject revoke cancel report_(?:it|this|abuse|spam|fraud) disavow revert undo\b
    preferences secure_(?:your|my)_account lock_(?:your|my)_account
    ablehn refuser rechaz recusar rifiut weiger отклон 辞退 拒否 拒绝 거절"""
UNSUBSCRIBING, DISOWNING, DECLINING = map(_any_of, (_UNSUBSCRIBING, _DISOWNING, _DECLINING))
REFUSING = _any_of(_UNSUBSCRIBING, _DISOWNING, _DECLINING)
NEGATION = _any_of(
    r"""not\b cannot didn.?t wasn.?t haven.?t nicht pas\b no\b não non\b niet nie\b inte\b ikke ekki ei\b
    nem\b ne\b nu\b ez\b değil tidak bukan không не\b δεν לא لم ليس नहीं ไม่ 没 沒 不是 ない 않 아니"""
)
# The text turns back to the reader who did ask.
OTHERWISE = _any_of(
    r"""otherwise if_(?:it|this|that)_was_you if_you_did\b(?!_not) andernfalls ansonsten sinon de_lo_contrario
    caso_contrário altrimenti anders\b annars ellers иначе 否则 否則"""
)
# After these, the sentence about a reader who did not ask is over, and offers no link.
DISMISSING = _any_of(
    r"""ignor disregard discard delete no_(?:further_)?action nothing worry negeer negeren bortse zignor
    contact let_us_know reply get_in_touch kontaktier abaikan bỏ_qua dikkate_alma
    проігнор ігнор проигнор игнорир 無視 破棄 削除 忽略 무시"""
)
# What stands at the head or foot of any mail.
BOILERPLATE = _any_of(
    r"""privacy terms legal imprint cookie help support contact faq about\b careers blog docs documentation
    learn_more in_(?:your_|a_)?(?:web_)?browser web_version view_(?:it_)?online as_a_web powered_by logo\b
    questions follow_us app_store google_play all_rights
    datenschutz impressum agb\b hilfe kontakt im_browser fragen confidentialité mentions_légales aide\b
    navigateur privacidad privacidade términos termos ayuda ajuda soporte suporte navegador assistenza
    pomoc поддержк помощ конфиденциальн
    プライバシー 問い合わせ ヘルプ 規約 隐私 帮助 客服 개인정보 고객센터 문의"""
)
