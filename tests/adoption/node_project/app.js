// The app under test. Run as a program, it serves its pages and prints their URL.
const { randomInt } = require("node:crypto");
const { createServer } = require("node:http");
const { createTransport } = require("nodemailer");

const smtp = createTransport({ host: "127.0.0.1", port: Number(process.env.SMTP_PORT) });
const codes = new Map();

async function sendCode(to, subject, site = "https://app.example") {
  const code = String(randomInt(100_000, 1_000_000));
  codes.set(to, code);
  const link = `${site}/confirm?${new URLSearchParams({ email: to, code })}`;
  const html = `<p>Your code is ${code}</p><a href="${link}">Confirm</a>`;
  await smtp.sendMail({ from: "app@example.com", to, subject, html });
}

exports.signUp = (email, site) => sendCode(email, "Verify your address", site);
exports.resetPassword = (email) => sendCode(email, "Reset your password");
exports.confirm = async (email, code) => codes.get(email) === code;

async function page({ origin, pathname, searchParams }) {
  const email = searchParams.get("email");
  if (pathname === "/confirm")
    return (await exports.confirm(email, searchParams.get("code"))) ? "Confirmed" : "No";
  if (!email) return '<form><label>Email <input name="email"></label><button>Sign up</button></form>';
  await exports.signUp(email, origin);
  return "Sent";
}

if (require.main === module) {
  const server = createServer(async ({ url, headers }, reply) => {
    reply.setHeader("Content-Type", "text/html").end(await page(new URL(url, `http://${headers.host}`)));
  });
  server.listen(0, "127.0.0.1", () => console.log(`http://127.0.0.1:${server.address().port}`));
}
