/** The two pages that a browser sees while it makes a GitHub App. They need no script. */

export interface Page {
  html: string;
  headers: Record<string, string>;
}

export function manifestPage(org: string, { action, manifest }: { action: string; manifest: string }): Page {
  const body = `<p>GitHub will ask an owner of ${escapeHtml(org)} to confirm a private App.
It may read the code of the repos that you choose, and start and cancel their workflows.</p>
<form method="post" action="${escapeHtml(action)}">
<input type="hidden" name="manifest" value="${escapeHtml(manifest)}">
<button autofocus>Continue to GitHub</button>
</form>`;
  // Browsers apply `form-action` to redirects too, and GitHub may send the person to their company's sign-in page.
  return page(`Connect ${org} to Belfry`, body, `${new URL(action).origin} https:`);
}

export function installPage(org: string, installUrl: string): Page {
  const body = `<p>Belfry has its key. One step is left:
<a href="${escapeHtml(installUrl)}">install the App on the repos of ${escapeHtml(org)}</a>.</p>`;
  return page('The App is made', body, "'none'");
}

function page(title: string, body: string, formAction: string): Page {
  return {
    html: `<!doctype html>
<html lang="en">
<meta name="viewport" content="width=device-width">
<meta name="color-scheme" content="light dark">
<title>${escapeHtml(title)}</title>
<h1>${escapeHtml(title)}</h1>
${body}
</html>
`,
    headers: {
      'content-type': 'text/html; charset=utf-8',
      'content-security-policy': `default-src 'none'; base-uri 'none'; frame-ancestors 'none'; form-action ${formAction}`,
      // The page's address holds the state.
      'referrer-policy': 'strict-origin',
    },
  };
}

function escapeHtml(text: string): string {
  const entities: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };
  return text.replace(/[&<>"']/g, (character) => entities[character] ?? character);
}
