import { render } from 'preact';
import './styles/base.css';
import './styles/controls.css';
import './styles/layout.css';
import { App } from './app.tsx';
import { takeTokenFromAddress } from './token.ts';

takeTokenFromAddress();
render(<App />, document.body);
